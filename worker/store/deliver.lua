-- Adds events to the log and notes them as part of a delivery, in one step.
--
-- KEYS: events, deliveries, notes.
-- ARGV: the delivery's id (empty for its first part), its origin, its name, then the events.
-- Returns the delivery's id (empty if it could not be recorded), then each event's entry id.
local events, deliveries, notes = KEYS[1], KEYS[2], KEYS[3]
local id, origin, name = ARGV[1], ARGV[2], ARGV[3]

local reply = {id}
for at = 4, #ARGV do reply[at - 2] = redis.call('XADD', events, '*', 'event', ARGV[at]) end
local span = #reply > 1 and reply[2] .. ',' .. reply[#reply] .. ',' .. (#reply - 1) or ''

local function extend(field, word)
  local old = redis.call('HGET', notes, field)
  redis.call('HSET', notes, field, old and old .. ' ' .. word or word)
end

-- The events are stored by now, so a fault in the record must not look like a fault in sending.
pcall(function()
  if id ~= '' then return extend(id .. ' spans', span) end
  reply[1] = redis.call('XADD', deliveries, '*', 'origin', origin, 'span', span)
  if name ~= '' then extend('name ' .. name, reply[1]) end
end)
return reply
