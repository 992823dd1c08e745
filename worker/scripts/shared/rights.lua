-- Redis cannot undo a script's writes, so a script that would be refused a command must not begin.

-- Every command that a script calls with `redis.call`, and how many arguments it needs after its key.
local COMMANDS = {
  DEL = 0, EXISTS = 0, EXPIRE = 1, GET = 0, HDEL = 1, HGET = 1, HGETALL = 0, HINCRBY = 2, HKEYS = 0, HMGET = 1,
  HSET = 2, HSTRLEN = 1, LLEN = 0, LMOVE = 3, LPUSH = 1, LRANGE = 2, LREM = 2, PERSIST = 0, RENAME = 1,
  RPUSH = 1, SADD = 1, SET = 1, SREM = 1, UNLINK = 0, ZADD = 2, ZCARD = 0, ZCOUNT = 2, ZRANGE = 2, ZREM = 1,
  ZREMRANGEBYSCORE = 2, ZSCORE = 1,
}

-- Nothing for a command that the server does not have, as when its provider has renamed it.
local function may_call(...)
  local known, allowed = pcall(redis.acl_check_cmd, ...)
  if known then return allowed end
end

local function missing_rights()
  local missing = {}
  for _, prefix in ipairs({'peakless:', 'rq:'}) do
    if not may_call('SET', prefix, '') and not may_call('DEL', prefix) then
      table.insert(missing, '~' .. prefix .. '*')
    end
  end
  if #missing > 0 then return missing end
  local keys = {'peakless:', 'rq:', 'rq:', 'rq:'}
  for command, arguments in pairs(COMMANDS) do
    if not may_call(command, unpack(keys, 1, arguments + 1)) then
      table.insert(missing, '+' .. command:lower())
    end
  end
  if not may_call('ZDIFF', 1, 'peakless:') then table.insert(missing, '+zdiff') end
  table.sort(missing)
  return missing
end
