#!lua flags=allow-oom,no-cluster
-- Copies every lasting key at one instant, so that the backup can be read while work goes on.
-- ARGV: the start of all keys, of the keys to leave out, and of the copies; the copies' seconds.
-- Returns the keys' names, less their start.
local names = {}
for _, key in ipairs(redis.call('KEYS', ARGV[1] .. '*')) do
  if string.sub(key, 1, #ARGV[2]) ~= ARGV[2] then
    local name = string.sub(key, #ARGV[1] + 1)
    redis.call('COPY', key, ARGV[3] .. name)
    redis.call('EXPIRE', ARGV[3] .. name, ARGV[4])
    names[#names + 1] = name
  end
end
return names
