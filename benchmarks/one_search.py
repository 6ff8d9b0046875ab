"""One search at default settings, as JSON. It uses only public names, so that any release can run it."""

import json
import sys
from dataclasses import replace

import spatial_ops

if __name__ == "__main__":
    folder, level, students, close = sys.argv[1:]
    problem = spatial_ops.load(folder, level=level)
    problem = replace(problem, units=problem.units.assign(students=problem.students * float(students)))
    plan = spatial_ops.closures(problem, int(close)).sets[0] if int(close) else spatial_ops.recommend(problem)
    about = {"close": " ".join(plan.close), "price": plan.price} if isinstance(plan, spatial_ops.Closure) else {}
    print(json.dumps(about | {"students_moved": plan.measures["students_moved"], "rules_broken": len(plan.breaches)}))
