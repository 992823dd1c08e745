#!lua flags=allow-oom
-- Removes a site, its history and its plans. Returns whether there was one.
local site = args.site
local bytes = redis.call('HGET', site, 'bytes')
if not bytes then return 0 end
for _, plan in ipairs(plans_of(site)) do
  if is_open(plan.status) then cancel(plan) end
  purge(plan)
end
add_to(OWNER_BYTES, args.owner, -bytes)
redis.call('ZREM', owner_index(args.owner, 'sites'), args.id)
for _, index in ipairs({SITES_HEARD, SITES_PLANNED, SITES_JOURNALED}) do redis.call('ZREM', index, site) end
redis.call('UNLINK', site, journal_key(site), plans_key(site))
return 1
