#!lua flags=allow-oom
-- A worker counts as alive for `lasts` milliseconds more.

call('ZADD', key('workers'), now + args.lasts, args.worker)
keep_until(key('workers'), now + args.lasts)
