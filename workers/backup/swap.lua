#!lua flags=no-cluster
-- Puts the staged keys in place at one instant, unless the system holds anything.
-- ARGV: the start of all keys, of the keys that do not count, and of the staged ones; the meta
-- key; then the staged keys' names. Returns a key that is in the way, if there is one.
local receipt = ARGV[3] .. 'running:swapped'
if redis.call('EXISTS', receipt) == 1 then
  return false -- sent again, after its reply was lost
end
-- SCAN, since many logins may not use KEYS.
local cursor = '0'
repeat
  local page = redis.call('SCAN', cursor, 'MATCH', ARGV[1] .. '*', 'COUNT', 10000)
  for _, key in ipairs(page[2]) do
    local counts = string.sub(key, 1, #ARGV[2]) ~= ARGV[2] and key ~= ARGV[4]
    if counts and (redis.call('TYPE', key).ok ~= 'stream' or redis.call('XLEN', key) > 0) then
      return key
    end
  end
  cursor = page[1]
until cursor == '0'
for at = 5, #ARGV do
  redis.call('RENAME', ARGV[3] .. ARGV[at], ARGV[1] .. ARGV[at])
  redis.call('PERSIST', ARGV[1] .. ARGV[at])
  redis.call('SET', receipt, 1, 'EX', 60)
end
return false
