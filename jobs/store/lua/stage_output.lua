#!lua flags=allow-oom
-- Write fields of a bundle, given after the first argument, even when memory is over its limit.

call('HSET', key('bundle', args.id), unpack(ARGV, 2))
call('EXPIRE', key('bundle', args.id), args.seconds)
