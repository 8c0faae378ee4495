#!lua flags=no-cluster
-- Puts the staged keys in place at one instant, unless the system holds anything.
-- ARGV: the start of all keys, of the keys that do not count, and of the staged ones; the meta
-- key; then the staged keys' names. Returns a key that is in the way, if there is one.
for _, key in ipairs(redis.call('KEYS', ARGV[1] .. '*')) do
  local counts = string.sub(key, 1, #ARGV[2]) ~= ARGV[2] and key ~= ARGV[4]
  if counts and (redis.call('TYPE', key).ok ~= 'stream' or redis.call('XLEN', key) > 0) then
    return key
  end
end
for at = 5, #ARGV do
  redis.call('RENAME', ARGV[3] .. ARGV[at], ARGV[1] .. ARGV[at])
  redis.call('PERSIST', ARGV[1] .. ARGV[at])
end
return false
