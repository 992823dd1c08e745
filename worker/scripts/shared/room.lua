-- How much of Redis's memory each owner takes, and how much more it may.
local OPEN_BYTES = 'peakless:open-bytes' -- by owner: unfinished requests
local OWNER_BYTES = 'peakless:owner-bytes' -- by owner: the sum of its 'sizes', and of its sites' `bytes`
local RESERVED = 'peakless:reserved' -- its field `bytes` is the room kept for the answers of unfinished plans
local INDEX_BYTES = 1024 -- what a plan takes outside its own keys
local USABLE = 0.8 -- of Redis's memory; the rest is for its buffers

-- Without bytes, the plan is no longer counted.
local function set_size(owner, id, bytes)
  local sizes = owner_index(owner, 'sizes')
  add_to(OWNER_BYTES, owner, (bytes or 0) - (redis.call('ZSCORE', sizes, id) or 0))
  if bytes then redis.call('ZADD', sizes, bytes, id) else redis.call('ZREM', sizes, id) end
end

local function key_bytes(key) return tonumber(redis.pcall('MEMORY', 'USAGE', key, 'SAMPLES', 0)) or 0 end

local function measure(plan)
  local stored = key_bytes(plan_key(plan.id))
  for _, key in ipairs(document_keys(plan.id)) do stored = stored + key_bytes(key) end
  -- A user who may not ask for sizes is charged the estimate for good.
  if stored == 0 then
    stored = plan.request_bytes + (plan.answer_bytes or 0)
  elseif is_open(plan.status) then
    stored = stored + (plan.answer_bytes or 0)
  end
  set_size(plan.owner, plan.id, INDEX_BYTES + stored)
end

local function reserved_bytes() return tonumber(redis.call('HGET', RESERVED, 'bytes')) or 0 end

-- The bytes that plans may take, and how many of them are neither used nor reserved. Nothing if Redis does not say.
local function memory_room()
  local info = server_info('memory')
  local most = tonumber(info:match('\nmaxmemory:(%d+)')) or 0
  if most == 0 then most = tonumber(info:match('total_system_memory:(%d+)')) or 0 end
  if most == 0 then return nil end
  return USABLE * most, USABLE * most - info:match('used_memory:(%d+)') - reserved_bytes()
end

-- Half of the room is divided evenly and kept for the owners, and the other half goes to whoever comes first.
-- Returns a function that gives the bytes an owner has, and how many more it may take.
local function shares(owners, room, free)
  local used, kept, unclaimed = hash(OWNER_BYTES), room / 2 / #owners, 0
  local function unused(owner) return math.max(kept - (used[owner] or 0), 0) end
  for _, owner in ipairs(owners) do unclaimed = unclaimed + unused(owner) end
  return function(owner)
    return tonumber(used[owner]) or 0, math.max(math.min(free, unused(owner) + math.max(free - unclaimed, 0)), 0)
  end
end

-- Why an owner may not take this many more bytes, if it may not. Some of them Redis may have received already.
local function room_refusal(owner, needed, received)
  if args.disk_bytes and needed + reserved_bytes() > args.disk_bytes then return 'disk_full' end
  local room, free = memory_room()
  if not room then return end
  free = free + (received or 0)
  if needed > free then return 'full' end
  local _, allowed = shares(args.owners, room, free)(owner)
  if needed > allowed then return 'share_full' end
end
