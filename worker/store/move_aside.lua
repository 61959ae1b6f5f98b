-- Renames each of Celery's keys that has the wrong type, and adds a dead letter that says so.
-- KEYS: dead, then the keys. ARGV: a suffix for the new names, advice, then each key's right type.
-- Returns the reasons.
local reasons = {}
for at = 2, #KEYS do
  local key, right = KEYS[at], ARGV[at + 1]
  local found = redis.call('TYPE', key).ok
  if found ~= 'none' and found ~= right then
    local aside = 'esg.aside.' .. key .. '.' .. ARGV[1]
    local content = found == 'string' and redis.call('GET', key) or ''
    local reason = string.format(
      "Celery's key %s held a %s in place of a %s, which stops every worker. It is now %s. %s",
      key, found, right, aside, ARGV[2])
    -- First, as a full server allows it, and then lets the rest of the script through.
    redis.call('RENAME', key, aside)
    redis.call('XADD', KEYS[1], '*', 'event', content, 'reason', reason)
    reasons[#reasons + 1] = reason
  end
end
return reasons
