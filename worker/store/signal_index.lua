-- Extends the index of a result queue. KEYS: index, meta. ARGV: its mark before, then its fields.
-- Another worker may have extended it first, or the universe may have been deleted meanwhile.
if (redis.call('HGET', KEYS[1], 'mark') or '0-0') ~= ARGV[1] then return 0 end
if redis.call('EXISTS', KEYS[2]) == 0 then return 0 end
for at = 2, #ARGV, 2000 do
  redis.call('HSET', KEYS[1], unpack(ARGV, at, math.min(at + 1999, #ARGV)))
end
return 1
