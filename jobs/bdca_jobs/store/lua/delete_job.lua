#!lua flags=allow-oom

local job, refusal = owned_job()
if not job then
  return refusal
end
discard_work(job)
remove_from_listings(job)
stop_retrying_delivery(job)
drop_bundle(job.result)
if job.data then
  release(job.data, job.id)
end
forget_key(key('job', job.id))
call('UNLINK', key('job', job.id), key('trace', job.id), key('ended', job.id))
announce(job, 'ended')
