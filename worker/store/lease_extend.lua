-- Renews a lease, or ends it with 0 milliseconds, but never a successor's.
-- KEYS: lease, custody. ARGV: token, milliseconds, 1 if the holder ends without a crash.
if ARGV[3] == '1' and redis.call('HGET', KEYS[2], 'holder') == ARGV[1] then
  redis.call('HDEL', KEYS[2], 'holder')
end
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
return redis.call('PEXPIRE', KEYS[1], ARGV[2])
