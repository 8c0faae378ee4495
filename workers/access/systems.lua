#!lua flags=no-writes,no-cluster
-- Finds the systems of one prefix in every database of this server.
-- ARGV: the key of their orders stream, and of their credentials.
-- Returns, for each: its database, and its credentials' ids.
local systems, database = {}, 0
-- SELECT holds for this script alone, and fails past the last database.
while not redis.pcall('SELECT', database).err do
  if redis.call('EXISTS', ARGV[1], ARGV[2]) > 0 then
    systems[#systems + 1] = {database, redis.call('HKEYS', ARGV[2])}
  end
  database = database + 1
end
return systems
