-- New work stops well short of `maxmemory`, so that accepted work can still store its results.
local ADMITTED_SHARE = 0.75

local function memory()
  local info = call('INFO', 'memory')
  local function figure(name)
    return tonumber(string.match(info, '\n' .. name .. ':(%d+)'))
  end
  return figure('used_memory') - figure('mem_not_counted_for_evict'), figure('maxmemory')
end

local function queued_jobs()
  local queued = 0
  for name, jobs in pairs(as_table(call('HGETALL', key('active')))) do
    if string.match(name, ':queued$') then
      queued = queued + jobs
    end
  end
  return queued
end

local function lack_of_room(bytes, max_queued)
  local used, limit = memory()
  if limit > 0 and used + bytes > ADMITTED_SHARE * limit then
    return redis.error_reply('REFUSED store_full')
  elseif max_queued and queued_jobs() >= max_queued then
    return redis.error_reply('REFUSED queue_full')
  end
end
