#!lua flags=allow-oom

local job = claimed_step()
if job then
  fail(job, args.code, args.detail)
end
