#!lua flags=allow-oom
-- Renew a lease and store progress. The answer says whether the job is being cancelled.

local job, part = claimed_part()
if not job then
  return nil
end
call('ZADD', key('leases'), now + args.lease, lease_name(job, args.token))
if record_progress(job, part) then
  announce(job, 'changed')
end
return job.cancelling and 1 or 0
