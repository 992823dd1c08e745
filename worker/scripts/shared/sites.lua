-- A site's record. Its parts are opaque here, and its journal is a sorted set of blocks by their latest time.
local SITE_FORMAT = '1'
local SITE_PARTS = {'description', 'state', 'guide', 'seeds', 'recent'}
-- All owners' sites, by the time on this server's clock of their latest:
local SITES_HEARD = 'peakless:sites:heard' -- reading, or of their creation
local SITES_PLANNED = 'peakless:sites:planned' -- plan, or of their first reading
local SITES_JOURNALED = 'peakless:sites:journaled' -- entry in the journal

local function journal_key(site) return site .. ':journal' end
local function plans_key(site) return site .. ':plans' end

-- The site's plans that are still stored, oldest first.
local function plans_of(site)
  local plans = {}
  for _, id in ipairs(redis.call('ZRANGE', plans_key(site), 0, -1)) do plans[#plans + 1] = load(id) end
  return plans
end

-- Two plans of a site may run at once. The one that started later has read the later state.
local function store_guide(plan, guide)
  if tonumber(plan.started_at) < tonumber(redis.call('HGET', plan.site, 'guide_started_at') or 0) then return end
  redis.call('HSET', plan.site, 'guide', guide, 'guide_started_at', plan.started_at)
  if plan.status == 'succeeded' then
    redis.call('HSET', plan.site, 'plan_in_force', plan.id)
    redis.call('ZADD', SITES_PLANNED, now, plan.site)
  end
end
