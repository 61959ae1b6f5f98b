-- Gives ordinary ids to waiting entries whose ids are so high that the log would take no more.
-- KEYS: events, meta. ARGV: the lowest such id, and the id of the entry before them.
local events, meta, from, before = KEYS[1], KEYS[2], ARGV[1], ARGV[2]
local highest = '18446744073709551615-18446744073709551615'

-- The caller's view is out of date if another entry lies in between.
local first = redis.call('XRANGE', events, '(' .. before, '+', 'COUNT', 1)[1]
local moved = redis.call('XRANGE', events, from, '+')
if #moved == 0 or first[1] ~= moved[1][1] then return 0 end
local cursor = redis.call('HGET', meta, 'cursor')
for _, entry in ipairs(moved) do
  if entry[1] == cursor then return 0 end
end

local info, added = redis.call('XINFO', 'STREAM', events), 0
for at = 1, #info, 2 do
  if info[at] == 'entries-added' then added = info[at + 1] end
end

-- This goes first, so that a full server or a missing right stops the script with nothing lost.
redis.call('XSETID', events, highest)
for _, entry in ipairs(moved) do redis.call('XDEL', events, entry[1]) end
-- The last id cannot be set below a deleted one, so the server has to forget those first.
redis.call('XSETID', events, highest, 'ENTRIESADDED', added - #moved, 'MAXDELETEDID', '0-1')
redis.call('XSETID', events, before == '0-0' and '0-1' or before)
for _, entry in ipairs(moved) do redis.call('XADD', events, '*', unpack(entry[2])) end
redis.call('HINCRBY', meta, 'wrong_ids', #moved)
return #moved
