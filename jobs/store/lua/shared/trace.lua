-- The trace numbers every entry that it accepts, and keeps those on its stride, and the last.

local function on_stride(seq, stride)
  return (seq - 1) % stride == 0
end

local function remove_entry(trace, seq)
  local entry = call('ZRANGEBYSCORE', trace.key, seq, seq)[1]
  if entry then
    call('ZREM', trace.key, entry)
    trace.entries, trace.bytes = trace.entries - 1, trace.bytes - #entry
  end
end

local function append_entry(trace, entry)
  if not on_stride(trace.seq, trace.stride) then
    remove_entry(trace, trace.seq)
  end
  trace.seq = trace.seq + 1
  entry = '{"seq":' .. trace.seq .. ',' .. entry
  call('ZADD', trace.key, trace.seq, entry)
  trace.entries, trace.bytes = trace.entries + 1, trace.bytes + #entry

  while trace.entries > 2 and (trace.entries > args.max_entries or trace.bytes > args.max_bytes) do
    for seq = 1 + trace.stride, trace.seq - 1, 2 * trace.stride do
      remove_entry(trace, seq)
    end
    trace.stride = 2 * trace.stride
  end
end

-- Each iterate is {iteration, seconds, objective as text, its other fields as a JSON object}.
-- A step that runs again replays its iterates, so those up to its last known one are skipped.
-- Iterations and seconds add up over the job's steps.
local function record_iterates(job, step, iterates)
  local steps = key('steps', job.id)
  local known = call('HMGET', steps, 'iteration:' .. step, 'seconds:' .. step)
  local last, spent = tonumber(known[1]) or -1, tonumber(known[2]) or 0
  local iteration, seconds, objective = tonumber(job.iteration), tonumber(job.seconds), job.objective
  local best = tonumber(objective) or math.huge
  local trace = {
    key = key('trace', job.id),
    seq = tonumber(job.trace_seq),
    stride = tonumber(job.trace_stride),
    bytes = tonumber(job.trace_bytes),
    entries = call('ZCARD', key('trace', job.id)),
  }
  for _, iterate in ipairs(iterates) do
    if iterate[1] > last then
      iteration = iteration + iterate[1] - math.max(last, 0)
      seconds = seconds + math.max(iterate[2] - spent, 0)
      last, spent = iterate[1], math.max(iterate[2], spent)
      local value = tonumber(iterate[3])
      if value < best or (value == best and tonumber(job.parts) == 1) then
        best, objective = value, iterate[3]
        append_entry(trace, string.format('"iteration":%d,"seconds":%.6f,"objective":%s,',
          iteration, seconds, objective) .. string.sub(iterate[4], 2))
      end
    end
  end
  call('HSET', steps, 'iteration:' .. step, last, 'seconds:' .. step, spent)
  save(job, {
    iteration = iteration, seconds = seconds, objective = objective,
    trace_seq = trace.seq, trace_stride = trace.stride, trace_bytes = trace.bytes,
    thinned = (args.thinned or trace.stride > 1) and 1 or nil,
  })
end

-- Only success makes the fraction 1. Returns whether there was anything new.
local function record_progress(job, step)
  local steps = key('steps', job.id)
  local gain = args.share - (tonumber(call('HGET', steps, 'share:' .. step)) or 0)
  if gain > 0 then
    call('HSET', steps, 'share:' .. step, args.share)
    save(job, { fraction = math.min(job.fraction + gain / job.parts, 0.99) })
  end
  if #args.iterates > 0 then
    record_iterates(job, step, args.iterates)
  end
  return gain > 0 or #args.iterates > 0
end
