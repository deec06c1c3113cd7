from priooh._distributions.uniform import unit_uniform as unit_uniform
