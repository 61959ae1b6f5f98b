-- Applies all of a batch's writes, or none.
--
-- KEYS: meta, events, custody (the counts of crashes), then the keys of each write in turn.
-- ARGV: parent head, parent cursor, new head, new cursor, format, rules, then for each write:
--       its kind, its number of values, and the values.
local meta, events, crash_counts = KEYS[1], KEYS[2], KEYS[3]
local parent, from, head, cursor, format, rules = unpack(ARGV, 1, 6)

local stored = redis.call('HMGET', meta, 'head', 'cursor', 'format', 'rules')
-- The client sent this again because the reply was lost.
if stored[1] == head then return 1 end
-- Another process got there first, such as the successor of one that froze past its lease.
if (stored[1] or '') ~= parent or (stored[2] or '0-0') ~= from then return 0 end
-- A later release has written here, and this one would undo its corrections.
if tonumber(stored[3] or format) > tonumber(format) then return 0 end
if tonumber(stored[4] or rules) > tonumber(rules) then return 0 end
-- The batch was read before a failover, from a server whose last entries are gone.
if cursor ~= from and #redis.call('XRANGE', events, cursor, cursor) == 0 then return 0 end

-- For each kind of write: the command it runs on each of its keys.
local commands = {
  set = {'HSET'}, delete = {'HDEL'}, count = {'HINCRBY'},
  append = {'XADD'}, ring = {'XADD'}, signals = {'XADD', 'HSET'},
}

local function each_write(visit)
  local key, arg = 4, 7
  while arg <= #ARGV do
    local kind, size = ARGV[arg], tonumber(ARGV[arg + 1])
    local problem = visit(kind, key, arg + 2, arg + 1 + size)
    if problem then return problem end
    key, arg = key + #commands[kind], arg + 2 + size
  end
end

-- A script is not rolled back, so whatever could fail half-way has to fail before the first write.
local function check(command, key)
  local wanted, found = command == 'XADD' and 'stream' or 'hash', redis.call('TYPE', key).ok
  if found ~= 'none' and found ~= wanted then
    return key .. ' is a ' .. found .. ', not a ' .. wanted .. ': rename or delete it'
  end
  local sample = command == 'XADD' and {'*', 'f', 'v'} or command == 'HDEL' and {'f'} or {'f', '1'}
  if redis.acl_check_cmd and not redis.acl_check_cmd(command, key, unpack(sample)) then
    return 'this user may not run ' .. command .. ' on ' .. key
  end
end

local problem = check('HSET', meta) or check('HDEL', crash_counts)
problem = problem or each_write(function(kind, key)
  for offset, command in ipairs(commands[kind]) do
    local found = check(command, KEYS[key + offset - 1])
    if found then return found end
  end
end)
if problem then return redis.error_reply('ERR nothing was committed: ' .. problem) end

-- A full server refuses only a script's first write, and only one that can grow memory.
redis.call('HSET', meta, 'head', head, 'cursor', cursor, 'format', format, 'rules', rules)
redis.call('HDEL', crash_counts, 'crashes', 'strikes')

-- Splits a `set` or `signals` write into field, value, field, value and so on. Its first argument
-- is JSON, with the fields and the lengths of their values. Its second is the values, joined.
local function pairs_at(arg)
  local index, joined, sub = cjson.decode(ARGV[arg]), ARGV[arg + 1], string.sub
  local fields, lengths, flat, at = index[1], index[2], {}, 0
  for n = 1, #fields do
    local last = at + lengths[n]
    flat[2 * n - 1] = fields[n]
    flat[2 * n] = sub(joined, at + 1, last)
    at = last
  end
  return flat
end

each_write(function(kind, key, first, last)
  local target = KEYS[key]
  if kind == 'set' then
    redis.call('HSET', target, unpack(pairs_at(first)))
  elseif kind == 'signals' then
    local flat = pairs_at(first)
    for at = 2, #flat, 2 do redis.call('XADD', target, '*', 'event', flat[at]) end
    redis.call('HSET', KEYS[key + 1], unpack(flat))
  elseif kind == 'count' then
    for at = first, last, 2 do redis.call('HINCRBY', target, ARGV[at], ARGV[at + 1]) end
  elseif kind == 'append' then
    redis.call('XADD', target, '*', unpack(ARGV, first, last))
  elseif kind == 'ring' then
    redis.call('XADD', target, 'MAXLEN', ARGV[first], '*', unpack(ARGV, first + 1, last))
  else
    -- Lua's stack holds about 8,000 values.
    for at = first, last, 2000 do
      redis.call('HDEL', target, unpack(ARGV, at, math.min(at + 1999, last)))
    end
  end
end)
return 1
