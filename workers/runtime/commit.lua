#!lua flags=allow-oom,no-cluster
-- Runs a list of commands, if every hash field that they were worked out from is unchanged.
-- ARGV: the number of guards; for each, a key, a field and its expected value ('' for none);
-- then for each command, its length and its words. Returns 1 if it ran them, else 0.
-- A full Redis lets it run, since applying a backlog is what allows the streams to be trimmed.
-- A read-only one refuses it before it starts.
local at = 2
for _ = 1, tonumber(ARGV[1]) do
  if (redis.call('HGET', ARGV[at], ARGV[at + 1]) or '') ~= ARGV[at + 2] then
    return 0
  end
  at = at + 3
end
while at <= #ARGV do
  local length = tonumber(ARGV[at])
  -- A damaged counter must not cut the commit short.
  local run = ARGV[at + 1] == 'HINCRBYFLOAT' and redis.pcall or redis.call
  run(unpack(ARGV, at + 1, at + length))
  at = at + length + 1
end
return 1
