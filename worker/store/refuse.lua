-- Adds a dead letter for a Celery message, once however often the message is refused.
-- KEYS: dead, the message's mark. ARGV: the content, the reason, seconds to keep the mark.
if redis.call('EXISTS', KEYS[2]) == 1 then return 0 end
redis.call('XADD', KEYS[1], '*', 'event', ARGV[1], 'reason', ARGV[2])
redis.call('SET', KEYS[2], 1, 'EX', ARGV[3])
return 1
