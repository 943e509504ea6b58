std_msgs/Header header
# One byte here puts the next field off its alignment, so a sender must pad.
uint8 mode
ValveBank bank
float64 supply_bar
