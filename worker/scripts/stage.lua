-- Adds a chunk to a document that is not attached to a plan yet. It expires if its writer dies.
redis.call('RPUSH', args.key, ARGV[2])
redis.call('EXPIRE', args.key, 600)
