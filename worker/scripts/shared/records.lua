-- A plan's record and the indexes that hold its id. A script gets its arguments as one JSON object, then any documents.
local args = cjson.decode(ARGV[1])

-- Format 2 adds labels and the room reserved for the answer. A record of format 1 has neither, and stays as it is.
local FORMAT = '2'
-- Format 3 is a site's own plan, which has the key of its `site` and gets its request with its answer.
local SITE_PLAN_FORMAT = '3'
local KNOWN_FORMATS = {['1'] = true, ['2'] = true, ['3'] = true}
local EXPIRING = 'peakless:expiring' -- finished plans with `keep_hours`, by the end of that time
local REPLICATED = 'peakless:replicated'
local COUNTERS = 'peakless:tallies' -- the name is part of the stored format
local RECENT_MICROSECONDS = 30e6

-- Microseconds, on the one clock that all machines share.
local clock = redis.call('TIME')
local now = clock[1] * 1e6 + clock[2]

local function plan_key(id) return 'peakless:plan:' .. id end
local function document_key(id, name) return plan_key(id) .. ':' .. name end
local function owner_index(owner, status) return 'peakless:owner:' .. owner .. ':' .. status end
local function site_index(plan, status) return owner_index(plan.owner, 'site:' .. plan.site_digest .. ':' .. status) end
local function is_open(status) return status == 'queued' or status == 'running' end
local function stage_index(status) return 'peakless:' .. (is_open(status) and status or 'finished') end

-- The lists in which the caller finds this plan under a status, or under 'all'.
local function lists_of(plan, status)
  return {owner_index(plan.owner, status), plan.site_digest and site_index(plan, status)}
end

local function hash(key)
  local flat, fields = redis.call('HGETALL', key), {}
  for i = 1, #flat, 2 do fields[flat[i]] = flat[i + 1] end
  return fields
end

local function load(id)
  local plan = hash(plan_key(id))
  return plan.status and plan or nil
end

-- An answer names the plan's documents in its record. Those of earlier releases have at most these four.
local function document_keys(id)
  local keys = {}
  local names = redis.call('HGET', plan_key(id), 'documents') or 'request schedule profile certificate'
  for name in names:gmatch('%S+') do table.insert(keys, document_key(id, name)) end
  return keys
end

local function load_owned()
  local plan = load(args.id)
  return plan and plan.owner == args.owner and plan or nil
end

local function load_held()
  local plan = load(args.id)
  return plan and plan.status == 'running' and plan.worker == args.worker and plan or nil
end

local function add_to(key, field, amount)
  if amount ~= 0 then redis.call('HINCRBY', key, field, string.format('%.0f', amount)) end
end

-- A metric is never worth a failed script.
local function count(name, amount) redis.pcall('HINCRBYFLOAT', COUNTERS, name, tostring(amount)) end

-- Empty for a user who may not ask.
local function server_info(section)
  local info = redis.pcall('INFO', section)
  return type(info) == 'string' and info or ''
end

-- The record, and whether a replica may still lack its acceptance or its end. See `Database.replicated_record`.
local function record_reply(id)
  local changed = redis.call('HGET', plan_key(id), 'finished_at') or redis.call('HGET', plan_key(id), 'created_at')
  local recent = changed and now - changed < RECENT_MICROSECONDS
  return {redis.call('HGETALL', plan_key(id)), recent and redis.call('EXISTS', REPLICATED) or 0}
end

-- The verdict on a request whose idempotency key has a plan already, or nothing.
local function repetition(plan)
  local id = plan.idempotency_key and redis.call('GET', plan.idempotency_key)
  local earlier = id and load(id)
  if not earlier then return nil end
  return earlier.request_digest == plan.request_digest and {'repeated', record_reply(id)} or {'conflict'}
end

-- Whether a replica could take over. One that has just left may have been promoted, so it counts a while longer.
local function has_replica()
  local info = server_info('replication')
  local history = info:match('master_replid:(%x+)')
  if info:find('state=online,offset=%d+,lag=[0-5]%f[%D]') then
    redis.call('SET', REPLICATED, history, 'EX', 10)
  elseif redis.call('GET', REPLICATED) ~= history then
    redis.call('DEL', REPLICATED)
  end
  return redis.call('EXISTS', REPLICATED)
end
