#!lua flags=allow-oom
-- Renew a lease and store progress. The answer says whether the job is being cancelled, and may
-- name a cancelled job that cannot wait for an idle worker.

local job, step = claimed_step()
if not job then
  return nil
end
call('ZADD', key('leases'), now + args.lease, lease_name(job, args.token))
if record_progress(job, step) then
  announce(job, 'changed')
end
return { job.cancelling and 1 or 0, call('SPOP', key('urgent')) }
