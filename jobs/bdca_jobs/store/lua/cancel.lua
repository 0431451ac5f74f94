#!lua flags=allow-oom

-- A live worker renews its lease well within this; a dead one should not hold up the cancel.
local LAST_LEASE = 2000

local job, refusal = owned_job()
if not job then
  return refusal
end
if not job.finished and not job.cancelling then
  save(job, { cancelling = 1 })
  for _, token in ipairs(call('HKEYS', key('claims', job.id))) do
    call('ZADD', key('leases'), 'LT', now + LAST_LEASE, lease_name(job, token))
  end
  schedule(job, true)
end
