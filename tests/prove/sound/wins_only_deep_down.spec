# The costs diverge, and the first rule needs 300 steps to win.
op TOP/1 STEP/1 END/0
goal -> TOP(near) cost 300
goal -> TOP(far)
near -> STEP(near) cost 1
far -> STEP(far) cost 2
near -> END
far -> END
