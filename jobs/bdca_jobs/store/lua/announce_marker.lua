#!lua flags=allow-oom
-- An API sees this marker in its blob store. The announcement holds for `lasts` milliseconds.

call('ZREMRANGEBYSCORE', key('markers'), '-inf', now)
if call('ZADD', key('markers'), now + args.lasts, args.marker) == 1 then
  -- No worker has been tested against a new marker, so none counts as ready until it reports again.
  call('DEL', workers_key())
end
keep_until(key('markers'), now + args.lasts)
