#!lua flags=allow-oom
-- Adds a chunk to a document that is not attached to a plan yet. It expires if its writer dies.
if args.refusable then
  -- Unlike an answer, it has no room reserved.
  local room, free = memory_room()
  if room and free < 0 then return redis.error_reply('OOM no room for a request') end
end
redis.call('RPUSH', args.key, ARGV[2])
redis.call('EXPIRE', args.key, 600)
