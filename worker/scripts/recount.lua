#!lua flags=allow-oom
-- Counts one batch of the plans that have no size, as those of format 1, and forgets the sizes of plans that
-- something else has removed. Returns how many.
local BATCH = 2000
local done = 0

local function each_only_in(index, other, mend)
  for _, id in ipairs(redis.call('ZDIFF', 2, index, other)) do
    if done == BATCH then return end
    mend(id)
    done = done + 1
  end
end

for _, owner in ipairs(redis.call('HKEYS', OPEN_BYTES)) do
  local all, sizes = owner_index(owner, 'all'), owner_index(owner, 'sizes')
  if redis.call('ZCARD', all) ~= redis.call('ZCARD', sizes) then
    each_only_in(all, sizes, function(id)
      local plan = load(id)
      if plan then measure(plan) else redis.call('ZREM', all, id) end
    end)
    each_only_in(sizes, all, function(id) set_size(owner, id, nil) end)
  end
end
if redis.call('EXISTS', stage_index('queued'), stage_index('running')) == 0 then
  -- Earlier releases kept the order of the queue in the last two.
  redis.call('DEL', RESERVED, 'peakless:turns', 'peakless:rounds')
end
return done
