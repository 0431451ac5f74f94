#!lua flags=allow-oom
-- A worker counts as alive for `lasts` milliseconds more.

local workers = workers_key()
call('ZREMRANGEBYSCORE', workers, '-inf', now)
call('ZADD', workers, now + args.lasts, args.worker)
keep_until(workers, now + args.lasts)
