#!lua flags=allow-oom
-- Adopt the staged `output` of a step. That of the last step is the job's result, and says
-- which status is true: a cancel may have come too late to stop anything.

local job, step = claimed_step()
if not job then
  drop_bundle(args.output)
  return nil
elseif not is_whole(args.output) then
  return redis.error_reply('REFUSED store_unavailable')
end
record_progress(job, step)
local parts = tonumber(job.parts)
if parts > 1 and step < parts then
  end_claim(job, args.token)
  call('PERSIST', key('bundle', args.output))
  call('HSET', key('steps', job.id), 'output:' .. step, args.output)
  save(job, { done = job.done + 1 })
  schedule(job, false)
  announce(job, 'changed')
elseif args.cut_short then
  conclude(job, 'cancelled', { result = args.output })
else
  conclude(job, 'succeeded', { result = args.output, fraction = 1 })
end
