#!lua flags=allow-oom
-- Adopt a part's output, which is staged or follows the first argument. The last output is the job's
-- result. The job counts as cancelled only if that result was cut short, since a cancel may come too
-- late to stop anything.

local job, part = claimed_part()
local output = args.token
if not job then
  return nil
elseif not (write_packed(output, 2) or is_whole(output)) then
  return redis.error_reply('REFUSED store_unavailable')
end
record_progress(job, part)
end_claim(job, args.token)
local parts = tonumber(job.parts)
if parts > 1 and part < parts then
  call('PERSIST', key('bundle', output))
  call('HSET', parts_key(job.id), 'output:' .. part, output)
  save(job, { done = job.done + 1 })
  schedule(job, false)
  announce(job, 'changed')
elseif args.cut_short then
  end_job(job, 'cancelled', { result = output })
else
  end_job(job, 'succeeded', { result = output, fraction = 1 })
end
