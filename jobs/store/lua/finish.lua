#!lua flags=allow-oom
-- Adopt a step's staged output. That of the last step is the job's result, and says which status
-- is true: a cancel may have come too late to stop anything.

local job, step = claimed_step()
local output = args.token
if not job then
  return nil
elseif not is_whole(output) then
  return redis.error_reply('REFUSED store_unavailable')
end
record_progress(job, step)
end_claim(job, args.token)
local parts = tonumber(job.parts)
if parts > 1 and step < parts then
  call('PERSIST', key('bundle', output))
  call('HSET', key('steps', job.id), 'output:' .. step, output)
  save(job, { done = job.done + 1 })
  schedule(job, false)
  announce(job, 'changed')
elseif args.cut_short then
  conclude(job, 'cancelled', { result = output })
else
  conclude(job, 'succeeded', { result = output, fraction = 1 })
end
