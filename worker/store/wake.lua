-- Decides whether a universe needs a drain, so that of many watchers only one sends it.
-- KEYS: lease, wake, meta, events. ARGV: milliseconds after which a wake-up counts as lost.
if redis.call('EXISTS', KEYS[1], KEYS[2]) > 0 then return {'busy', ''} end
local cursor = redis.call('HGET', KEYS[3], 'cursor') or '0-0'
if #redis.call('XRANGE', KEYS[4], '(' .. cursor, '+', 'COUNT', 1) == 0 then
  -- While ids are ahead of the clock, only this tells how long the next event can have waited.
  local now = tonumber(redis.call('TIME')[1])
  if tonumber(string.match(cursor, '%d+')) > (now + 60) * 1000 then
    redis.pcall('HSET', KEYS[3], 'caught_up_ms', now .. '000')
  end
  return {'idle', cursor}
end
redis.call('SET', KEYS[2], 1, 'PX', ARGV[1])
return {'wake', cursor}
