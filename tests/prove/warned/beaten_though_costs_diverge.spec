op TOP/1 STEP/1 END/0
goal -> TOP(near) cost 6
goal -> TOP(far)
near -> STEP(near) cost 1
far -> STEP(far) cost 2
far -> STEP(STEP(far)) cost 5
near -> END
far -> END
