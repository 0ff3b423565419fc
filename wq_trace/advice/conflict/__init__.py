"""What would help where the residual and the upper limits cannot both be met?"""
