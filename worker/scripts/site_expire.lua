#!lua flags=allow-oom
-- Removes the journals of one batch of sites that have long been silent. Returns how many.
-- A site that is in use trims its own journal, by the times of its readings.
local sites = redis.call('ZRANGE', SITES_JOURNALED, '-inf', now - args.seconds * 1e6, 'BYSCORE', 'LIMIT', 0, 250)
for _, site in ipairs(sites) do
  redis.call('ZREM', SITES_JOURNALED, site)
  redis.call('UNLINK', journal_key(site))
  redis.call('HDEL', site, 'recent', 'journal_bytes')
end
return #sites
