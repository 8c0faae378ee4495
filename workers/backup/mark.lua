#!lua flags=allow-oom,no-cluster
-- Sets or renews the mark that makes commits note their changes for a backup, or wait for it.
-- KEYS: the mark, and the set of changes. ARGV: the mark expected ('' to take over any), the new
-- mark ('' to end), and its milliseconds. Returns 0 if the mark had run out or was taken over.
local found = redis.call('GET', KEYS[1])
if ARGV[1] ~= '' and found ~= ARGV[1] and found ~= ARGV[2] then
  return 0
end
if ARGV[1] == '' or ARGV[2] == '' then
  redis.call('UNLINK', KEYS[1], KEYS[2])
end
if ARGV[2] ~= '' then
  redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
  redis.call('EXPIRE', KEYS[2], 60)
end
return 1
