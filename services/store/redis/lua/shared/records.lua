-- Keys
--
--   records          hash: JSON by id
--   index:<tag>      orders, sorted as text
--   record-expiries  orders, by when the credential expires
--   record-ends      ids, by when the record is deleted
--   revoked-up-to    a position in the feed
local records, expiries, ends = prefix..'records', prefix..'record-expiries', prefix..'record-ends'

local function index(tag) return prefix..'index:'..tag end
