# There is no wheel of tf2_msgs, so this message of it is built here under the same name.
geometry_msgs/TransformStamped[] transforms
