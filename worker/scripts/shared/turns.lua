-- Whose turn it is. Each owner has a line of short plans and one of long plans, and the line that has had
-- the least of the workers' time goes next: start-time fair queueing, by Goyal, Vin and Cheng.
-- A plan is charged its time limit when it starts, and what it really took when it ends.
local LINES = 'peakless:lines' -- the lines in which plans wait, by the seconds that each has had
local SECONDS_HAD = 'peakless:seconds-had' -- by line, and as `clock` those of the line that was served last
local SHORT_SECONDS = 1
local SHORT_ANSWER_BYTES = 4 * 2 ^ 20 -- reading a request and writing its answer do not count in its limit

local function line_for(plan)
  local short = plan.time_limit <= SHORT_SECONDS and plan.answer_bytes <= SHORT_ANSWER_BYTES
  return owner_index(plan.owner, short and 'short-line' or 'long-line')
end

local function is_short(line) return (line or ''):find(':short%-line$') ~= nil end
local function seconds_had(line) return tonumber(redis.call('HGET', SECONDS_HAD, line)) or 0 end

-- A plan has none if it was taken back from a worker, or queued by an earlier release. It then goes first.
local function place_of(plan) return plan.line and redis.call('ZSCORE', plan.line, plan.id) end

local function join_line(plan, place)
  if not redis.call('ZSCORE', LINES, plan.line) then
    local least = redis.call('ZRANGE', LINES, 0, 0, 'WITHSCORES')[2]
    -- Time that nobody else wanted is not held against a line, and time spent away is no credit.
    if not least and redis.call('EXISTS', stage_index('running')) == 0 then redis.call('DEL', SECONDS_HAD) end
    local clock = math.min(seconds_had('clock'), tonumber(least) or math.huge)
    local had = math.max(seconds_had(plan.line), clock)
    redis.call('HSET', SECONDS_HAD, plan.line, had)
    redis.call('ZADD', LINES, had, plan.line)
  end
  redis.call('ZADD', plan.line, place, plan.id)
end

local function leave_line(line, id)
  redis.call('ZREM', line, id)
  if redis.call('EXISTS', line) == 0 then redis.call('ZREM', LINES, line) end
end

local function charge(line, seconds)
  local had = seconds_had(line) + seconds
  redis.call('HSET', SECONDS_HAD, line, had)
  redis.call('ZADD', LINES, 'XX', had, line)
end

local function begin_turn(plan)
  redis.call('HSET', SECONDS_HAD, 'clock', seconds_had(plan.line))
  leave_line(plan.line, plan.id)
  charge(plan.line, plan.time_limit)
end

local function end_turn(plan) charge(plan.line, (now - plan.started_at) / 1e6 - plan.time_limit) end

-- Whether a short plan waits while a long one runs. A pool then forks a spare worker.
local function short_plan_is_held_up()
  local waits = false
  for _, line in ipairs(redis.call('ZRANGE', LINES, 0, -1)) do waits = waits or is_short(line) end
  if not waits then return false end
  for _, id in ipairs(redis.call('ZRANGE', stage_index('running'), 0, -1)) do
    if not is_short(redis.call('HGET', plan_key(id), 'line')) then return true end
  end
  return false
end
