-- Takes a universe's lease if it is free. KEYS: lease, wake, custody (the counts of crashes),
-- wanted. ARGV: token, milliseconds.
local lease, wake, crash_counts, token = KEYS[1], KEYS[2], KEYS[3], ARGV[1]

local holder = redis.call('GET', lease)
-- A command is waiting for the universe, and a busy worker would otherwise take it back every time.
if not holder and (redis.call('GET', KEYS[4]) or token) ~= token then return 0 end
if not holder then redis.call('SET', lease, token, 'PX', ARGV[2]) end
redis.call('DEL', wake)
if holder then return holder == token and 1 or 0 end

-- A holder that let its lease run out, without releasing it, died or froze.
if redis.call('HEXISTS', crash_counts, 'holder') == 1 then
  redis.call('HINCRBY', crash_counts, 'crashes', 1)
end
redis.call('HSET', crash_counts, 'holder', token)
return 1
