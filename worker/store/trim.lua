-- Drops entries that a segment file now holds, and lists the file.
-- KEYS: stream, archived, segments, meta.
-- ARGV: the stream's name, its mark before, the last id archived, the next id, file name, segment,
--       the number of files that the caller found in its folder, and that folder.
local stream, archived, segments = KEYS[1], KEYS[2], KEYS[3]
local name, before, last, keep_from = ARGV[1], ARGV[2], ARGV[3], ARGV[4]

-- Another worker archived these entries first.
if (redis.call('HGET', archived, name) or '0-0') ~= before then return 0 end
-- Another worker has added a file, perhaps in another folder.
if redis.call('HLEN', segments) ~= tonumber(ARGV[7]) then return 0 end

-- XTRIM ignores consumer groups, and one may have been added or rewound since the file was written.
for _, fields in ipairs(redis.call('XINFO', 'GROUPS', stream)) do
  local group = {}
  for at = 1, #fields, 2 do group[fields[at]] = fields[at + 1] end
  local unread = redis.call('XRANGE', stream, '(' .. group['last-delivered-id'], last, 'COUNT', 1)
  local pending = redis.call('XPENDING', stream, group.name, '-', last, 1)
  if #unread > 0 or #pending > 0 then return 0 end
end

-- First, as it frees memory: a full server then lets the rest of the script through.
redis.call('XTRIM', stream, 'MINID', keep_from)
redis.call('HSET', archived, name, last)
redis.call('HSET', segments, ARGV[5], ARGV[6])
redis.call('HSET', KEYS[4], 'archive_folder', ARGV[8])
return 1
