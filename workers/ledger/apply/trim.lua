#!lua flags=allow-oom,no-cluster
-- Trims a stream towards a length, but never an entry that any group has yet to acknowledge.
-- KEYS: the stream. ARGV: the length to keep, and the most entries to drop in this call.
-- Returns the number dropped.
local stream = KEYS[1]
local length = redis.call('XLEN', stream)
local droppable = math.min(length - tonumber(ARGV[1]), tonumber(ARGV[2]))
if droppable <= 0 then
  return 0
end
for _, flat in ipairs(redis.call('XINFO', 'GROUPS', stream)) do
  local group = {}
  for i = 1, #flat, 2 do
    group[flat[i]] = flat[i + 1]
  end
  local last_done = group['last-delivered-id']
  if group['pending'] > 0 then
    last_done = '(' .. redis.call('XPENDING', stream, group['name'])[2]
  end
  -- The ledger's last one stays: gaps.py takes its absence as a sign of someone else's trimming.
  local spared = group['name'] == 'ledger' and 1 or 0
  droppable = #redis.call('XRANGE', stream, '-', last_done, 'COUNT', droppable + spared) - spared
  if droppable <= 0 then
    return 0
  end
end
return redis.call('XTRIM', stream, 'MAXLEN', length - droppable)
