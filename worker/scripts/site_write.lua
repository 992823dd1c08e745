#!lua flags=allow-oom
-- Stores a change to a site, unless another has come since the site was read. The blobs are those that
-- `args.blobs` names: parts, and a `block` for the journal. A full Redis still takes readings, in the room
-- that their site has kept. Returns whether there is a replica, and a verdict with its details.
local HEADROOM_BYTES = 64 * 1024 -- by which a site may grow after its owner's share has filled
local HOUR = 3600e6
local site = args.site

local stored = {}
local names = {'version', 'bytes', 'journal_bytes', 'hour', 'readings', 'terms', 'plan_in_force'}
for i, value in ipairs(redis.call('HMGET', site, unpack(names))) do stored[names[i]] = value or nil end
local blobs = {}
for i, name in ipairs(args.blobs) do blobs[name] = ARGV[i + 1] end

local function reply(...) return {args.confirm and has_replica() or 0, {...}} end

local hour = math.floor(now / HOUR)
local readings = tonumber(stored.hour) == hour and tonumber(stored.readings) or 0
if stored.version ~= args.read_version then return reply('changed') end
if args.reading and readings >= args.most_readings then
  return reply('too_many_readings', math.ceil(((hour + 1) * HOUR - now) / 1e6))
end
if not stored.version and redis.call('ZCARD', owner_index(args.owner, 'sites')) >= args.most_sites then
  return reply('too_many_sites')
end

local journal_bytes = (stored.journal_bytes or 0) + #(blobs.block or '')
for _, block in ipairs(args.cutoff and redis.call('ZRANGE', journal_key(site), '-inf', args.cutoff, 'BYSCORE') or {}) do
  journal_bytes = journal_bytes - #block
end
local size = INDEX_BYTES + journal_bytes
for _, name in ipairs(SITE_PARTS) do size = size + (blobs[name] and #blobs[name] or redis.call('HSTRLEN', site, name)) end

local charged = tonumber(stored.bytes) or 0
local headroom = charged - size
local verdict = 'stored'
if headroom < HEADROOM_BYTES / 2 or headroom > 2 * HEADROOM_BYTES then
  local more = HEADROOM_BYTES - headroom
  local refusal = more > 0 and room_refusal(args.owner, more)
  if refusal and headroom < 0 then return reply(refusal) end
  if refusal then
    verdict = 'nearly_full'
  else
    add_to(OWNER_BYTES, args.owner, more)
    charged = charged + more
  end
end

if not stored.version then
  redis.call('HSET', site, 'format', SITE_FORMAT, 'id', args.id)
  redis.call('ZADD', owner_index(args.owner, 'sites'), 0, args.id)
  redis.call('ZADD', SITES_HEARD, now, site)
end
redis.call('HSET', site, 'version', args.version, 'bytes', charged, 'journal_bytes', journal_bytes)
for _, name in ipairs(SITE_PARTS) do
  if blobs[name] then redis.call('HSET', site, name, blobs[name]) end
end
if args.terms then redis.call('HSET', site, 'terms', args.terms) end
if args.at then redis.call('HSET', site, 'at', args.at) end
if blobs.recent then redis.call('ZADD', SITES_JOURNALED, now, site) end
if blobs.block then redis.call('ZADD', journal_key(site), args.block_time, blobs.block) end
if args.cutoff then redis.call('ZREMRANGEBYSCORE', journal_key(site), '-inf', args.cutoff) end
if args.reading then
  redis.call('HSET', site, 'hour', hour, 'readings', readings + 1)
  redis.call('ZADD', SITES_HEARD, now, site)
  redis.call('ZADD', SITES_PLANNED, 'NX', now, site)
  count('readings:' .. args.reading, 1)
end

-- A plan reads its site when it starts, so one that is still queued serves for this change too.
-- Of the finished plans only the one in force and the newest are kept.
local function queue_plan()
  local finished = {}
  local plans = plans_of(site)
  for _, plan in ipairs(plans) do
    if plan.status == 'queued' then return plan.id end
    if not is_open(plan.status) then table.insert(finished, plan) end
  end
  table.remove(finished)
  for _, plan in ipairs(finished) do
    if plan.id ~= stored.plan_in_force then purge(plan) end
  end
  local plan = cjson.decode(args.terms or stored.terms)
  plan.format = SITE_PLAN_FORMAT
  plan.id = args.version
  plan.owner = args.owner
  plan.site = site
  enqueue(plan)
  count('site_plans', 1)
  redis.call('ZADD', plans_key(site), now, plan.id)
  return plan.id
end

return reply(verdict, args.plan_due and queue_plan() or false, redis.call('ZCOUNT', LEASES, now, '+inf'))
