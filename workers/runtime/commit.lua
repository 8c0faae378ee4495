#!lua flags=allow-oom,no-cluster
-- Runs a list of commands, if every hash field that they were worked out from is unchanged.
-- KEYS: this commit's receipt, the running backup's mark, and the set of changes that it follows.
-- ARGV: the number of guards; for each, a key, a field and its expected value ('' for none);
-- then for each command, its length and its words.
-- Returns 1 if it ran them, 0 if a guard failed, and -1 while a backup holds commits back.
-- A full Redis lets it run, since applying a backlog is what allows the streams to be trimmed.
-- A read-only one refuses it before it starts.
local receipt, mark, changes = KEYS[1], KEYS[2], KEYS[3]
local KEPT_SECONDS = 60
-- For the commands that name what they change: where the first name stands, and the next.
local NAMES = {HSET = {3, 2}, HDEL = {3, 1}, HINCRBYFLOAT = {3, 2}, ZADD = {4, 2}, ZREM = {3, 1}}

-- redis-py sends a command again when its reply is lost.
if redis.call('EXISTS', receipt) == 1 then
  return 1
end
local backup = redis.call('GET', mark)
if backup and string.find(backup, 'holding') then
  return -1
end

local function note_change(at, length)
  local names, key = NAMES[ARGV[at + 1]], ARGV[at + 2]
  if not names then
    return redis.call('SADD', changes, key)
  end
  for word = at + names[1], at + length, names[2] do
    redis.call('SADD', changes, key .. '\0' .. ARGV[word])
  end
end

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
  if backup then
    note_change(at, length)
  end
  at = at + length + 1
end
if backup then
  redis.call('EXPIRE', changes, KEPT_SECONDS)
end
redis.call('SET', receipt, 1, 'EX', KEPT_SECONDS)
return 1
