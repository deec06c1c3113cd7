from priooh._distributions.mixture import Mixture as Mixture
