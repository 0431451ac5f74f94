#!lua flags=allow-oom

local job = claimed_part()
if job then
  fail(job, args.code, args.detail)
end
